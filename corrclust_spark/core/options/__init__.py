"""What a caller can ask for. Each option is declared once, for both engines and the flags."""
