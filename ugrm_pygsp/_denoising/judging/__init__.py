"""Judge predictors on readings that are held out: their weights, and their error bars."""
