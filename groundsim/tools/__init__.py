"""Flight's algorithms, run on users' own data.

Images (`detect`), recordings (`radio`), lines of sight (`stereo`), observations (`track`, and
`track_tdm`), CDMs (`pc`) and logs (`export`) enter; a typed result leaves each. Read them in any
order.
"""
