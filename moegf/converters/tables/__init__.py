from moegf.converters.draft import Draft


def recognises(source):
    return False


def read(sources, options, base=None):
    return Draft()
