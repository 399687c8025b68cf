"""Smith's method: the elements' load-end shortening curves, and the peak of the hull girder's moment."""
