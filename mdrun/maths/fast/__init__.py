"""Quicker ways through the same run. Each says what it supports, and changes no figure."""
