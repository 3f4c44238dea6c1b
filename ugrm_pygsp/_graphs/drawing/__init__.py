"""Where vertices go in a picture, and how direction is drawn."""
