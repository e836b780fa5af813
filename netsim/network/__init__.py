"""The network: its plant, its calls, and the two engines that drive them."""
