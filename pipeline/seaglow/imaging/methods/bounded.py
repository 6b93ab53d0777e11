from seaglow.imaging.methods.base import Method


class Bounded(Method):
    pass
