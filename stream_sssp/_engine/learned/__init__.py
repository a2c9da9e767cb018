"""The engines that use a prediction: `lookahead` with its window and forecast, and the paper's `tree`."""
