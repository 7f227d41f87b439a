"""Files that the reader refuses, each with a pattern for what it says."""

import pickle

import numpy as np
from tables import stored, workbook

GOOD = "a,b,y\n1.5,2.5,no\n3.5,4.5,yes\n5.5,6.5,no\n"
SHEET = [["a", "y"], [1.5, 0], [2.5, 1], [3.5, 0]]
REFUSALS = {
    "missing": (GOOD + "\n7.5,,no\n", "row 6, column b.*problem.missing=drop"),
    "missing label": (GOOD + "7.5,1,\n", "row 5, column y.*problem.missing=drop"),
    "text": (GOOD + "7.5,many,no\n", "row 5, column b: 'many' is not a number.*problem.drop"),
    "below a limit": ("a,b,y\n<0.1,<0.5,no\n" + GOOD[6:], "row 2, column a: '<0.1' is not a"),
    "dash for a class": (GOOD + "1,2,-\n", "row 5, column y.*missing"),
    "not a date": ("d,a,y\n1.1.24,1,0\n2.1.24,5,1\nAll,7,1\n", "row 4, column d.*not a date"),
    "infinite": (GOOD + "inf,1,no\n", "row 5, column a"),
    "huge": (GOOD + "1e200,1,no\n", "row 5, column a"),
    "short row": (GOOD + "7.5,no\n", "row 5 has 2 fields, not 3.*column y"),
    "long row": (GOOD + "7,5,1,no\n", "row 5 has 4 fields, not 3"),
    "open quote": (GOOD + '7,5,"no\n8,9,yes\n', "row 5.*quotes"),
    "three classes": (GOOD + "1,2,maybe\n", "3 classes.*row 5.*problem.positive"),
    "one class": (GOOD.replace("yes", "NO"), "one class"),
    "unclear mark": ("a;y\n1.234;0\n2.500;1\n", "row 2, column a.*problem.decimal"),
    "two marks": ("a;y\n1,5;0\n2,5;1\n3.5;0\n", "row 4, column a.*problem.decimal"),
    "unclear header": ("x,2.5,0\n1.5,2.5,1\n3.5,4.5,0\n4.5,1.5,1\n", "row 1.*problem.header"),
    "empty label": ("a,b,y\n1,0,\n2,1,\n3,0,\n", "y, would be the label but is empty"),
    "empty": ("", "is empty"),
    "header only": ("a,b,y\n", "no rows"),
    "two sheets": (lambda: workbook(("A", SHEET), ("B", SHEET)), "sheets A, B.*problem.sheet"),
    "pickle": (pickle.dumps([1]), "never loaded"),
    "object array": (stored(np.save, np.array([{}])), "never loaded"),
    "index": ("1 1:1\n-1 2000000000:1\n", "row 2.*limit for an index is 30,000,000"),
    "index past 32 bits": ("1 1:1\n-1 90000000000:1\n", "row 2.*limit for an index"),
    "index twice": ("1 1:1\n-1 3:1 2:1 3:2\n", "row 2.*once in a row"),
    "multi-label": ("1,3 1:1 2:1\n2 1:1\n", "row 1 has several labels"),
    "Vowpal Wabbit": ("1 | price:.23 sqft:.25\n0 2 'tag | price:.18\n", "Vowpal Wabbit"),
    "Vowpal Wabbit namespaces": ("1 |f a b\n-1 |f b c\n", "Vowpal Wabbit"),
    "web page": ("<!DOCTYPE html>\n<html>", "HTML"),
    "MATLAB 7.3": (b"MATLAB 7.3 MAT-file\0", "MATLAB 7.3.*-v7"),
    "broken JSON": ('[{"a": 1},', "not valid JSON"),
    "unlabelled total": ("n,a,y\np,1.5,1\nq,2.5,0\nr,3,1\n,7,2\n", "row 5.*problem.guess"),
    "false total": ("d,a,y\n1.1.24,1,0\n2.1.24,5,1\nTotal,70,9\n", "row 4.*not a date"),
    "nameless first column": (",a,y\n0.7,1,0\n-0.2,2,1\n0.4,3,1\n", "x0.*problem.drop=0"),
    "untitled second table": (GOOD + "\nc,d,y\n1,2,no\n", "second table.*problem.sheet"),
    "many words": ("a,n,y\n1,p,0\n2,q,1\n3,r,1\n", "column n.*problem.categorical"),
    "word among numbers": ("a,y\n1,0\n2,1\n1,1\nND,0\nND,1\n", "row 5.*'ND'.*problem.na"),
    "units in cells": ("a,y\n1.5kg,0\n2.5kg,1\n1.5kg,1\n", "row 2, column a: '1.5kg'"),
    "missing category": ("a,y\np,0\nq,1\np,1\n?,0\n", "row 5, column a.*missing"),
    "missing code": (GOOD + "-999,1,no\n", "row 5, column a.*problem.na=-999"),
    "sparse NaN": ("1 1:1\n-1 3:nan\n", "row 2, index 3"),
}
