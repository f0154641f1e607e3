"""Flight's algorithms, run on users' own data.

Images (`detect`), recordings (`radio`), lines of sight (`stereo`), observations (`track`) and CDMs
(`pc`) enter; a typed result leaves each. None imports another, so read them in any order.
"""
