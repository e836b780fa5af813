"""What happens over time: the two engines, the calls, the radio and the counting."""
