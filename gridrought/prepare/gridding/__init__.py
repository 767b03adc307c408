"""From stations to a grid: Barnes, MicroMet and kriging, each with its leave-one-out estimates."""
