from groundsim.formats.ccsds.cdm import read_cdms


def read_cdm(path):
    (message,) = read_cdms(path)
    return message
