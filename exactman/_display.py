"""Lets a result draw itself in a notebook."""


class Drawable:
    """A result that `exactman.plot` accepts."""

    def _repr_png_(self) -> bytes | None:
        """Return a picture, or None where matplotlib is missing, so that the text is shown."""
        from exactman.plotting.notebook import png

        return png(self)
