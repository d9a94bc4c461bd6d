"""What ``summary()`` returns. Pickles of earlier releases name this module."""


class Summary(str):
    """Text that shows as itself at a prompt, and as HTML in a notebook."""

    __module__ = "kcjax"

    markup: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.markup
