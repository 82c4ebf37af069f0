"""Reading a statement that is not in the language, where its words have one meaning.

A statement in error is rewritten in three passes over its text: `wordings.py` mends spelling and the order of clauses,
`conditions.py` reads each condition with the help of `lexicon.py`, and `sentences.py` runs both. The loader then tries
the result. A statement that loads as it is written is never touched, so the stored language stays small.
"""
