"""The judge, which tests scores for luck, applies the cautions and writes the answer."""
