"""Adaptive random forests: `classifier` is the Python side, and `kernel` the compiled one.

At the defaults, each of 40 trees learns each row with a Poisson(6) weight. The forest's
probabilities are the mean of the trees', weighted by each one's accuracy since it became active.

A leaf draws round(sqrt(M)) of the M features, and keeps a Gaussian for each of them and each class.
It predicts by naive Bayes, or by its class weights while those have been right more often. After
every 50 of weight it tries 10 evenly spaced thresholds on each feature, and splits if the best
information gain leads the best on another feature by more than Hoeffding's bound

    e = log2(classes) sqrt(ln(1 / 0.01) / (2 weight))

or if e < 0.05. Each side must have over 1% of the weight.

Two things differ from MOA and river. Naive Bayes adds a tenth of the feature's squared range to
each class's sum of squares, so that unchanged prices give no variance of zero. And a gain is
measured on the rows that the leaf has seen, without the weight that it inherited.
"""
