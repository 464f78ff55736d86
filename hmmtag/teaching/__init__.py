"""Teaching: a transformer labels raw text, and a fast model learns from that. Only the training needs torch."""
