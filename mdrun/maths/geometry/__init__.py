"""A mirror map, a set and a penalty, resolved into one object that takes the steps."""
