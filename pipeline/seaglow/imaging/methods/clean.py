from seaglow.imaging.methods.base import Method


class Clean(Method):
    pass
