"""Plans of single images, with the turns between them."""
