"""The test of timing over several markets."""
