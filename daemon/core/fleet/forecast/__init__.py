"""Where and when calls will come, learnt from those that have."""
