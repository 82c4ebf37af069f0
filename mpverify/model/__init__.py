"""The reference chip: timed automata read from a .model file, closed around a boost converter. See docs/models.md."""

from mpverify.model.chip import Model, compile_model, load_model
from mpverify.model.landmarks import Landmarks
from mpverify.model.simulator import Die, Journal, Locations, Simulator
from mpverify.model.tree import Value

__all__ = ["Die", "Journal", "Landmarks", "Locations", "Model", "Simulator", "Value", "compile_model", "load_model"]
