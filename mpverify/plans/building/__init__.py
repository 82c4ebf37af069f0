"""Drawing up a lab plan: which readings it asks for, in what order, by which steps and with what equipment."""
