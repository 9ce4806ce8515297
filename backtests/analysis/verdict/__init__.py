"""The tests of luck in words: an answer of one sentence, and a line for each question."""
