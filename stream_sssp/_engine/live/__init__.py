"""The engines that need no prediction, and what every engine shares. `engine` is the place to start."""
