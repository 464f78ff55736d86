"""The steps from XML or HTML to words and back, and what vertical text shares with them."""
