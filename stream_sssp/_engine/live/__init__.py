"""The engines that need no prediction. `engine` is their interface, and the place to start."""
