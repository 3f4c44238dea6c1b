"""Models of a record. ``fit`` returns an immutable model, whose ``predict`` fills any record.

Arrays are stations x steps, with NaN in the gaps. No model judges itself; `filling` does that.
"""
