"""Flight's algorithms, run on users' own data.

Images (`detect`), recordings (`radio`), lines of sight (`stereo`), observations (`track`), star
fields (`calibrate`), CDMs (`pc`) and logs (`export`) enter; a typed result leaves each. Read them
in any order. In a folder, `command` has the public function and its result.
"""
