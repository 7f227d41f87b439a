# Keys of every problem that fits labels.
label: null # A column's name or 0-based position. null is the last column.
label_file: null # A file that holds the labels instead.
standardize: false # true gives each feature mean 0 and variance 1. scale only divides.
intercept: false # true adds a column of ones. free adds one that ridge and lasso leave alone.
