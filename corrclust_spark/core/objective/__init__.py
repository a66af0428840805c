"""What a clustering costs, what a pair is worth, and the rules that must hold."""
