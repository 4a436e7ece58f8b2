"""A task of one's own is drawn alike through a viewer and through the methods of 0.3.0."""

import pickle
from typing import ClassVar

import numpy as np
import pytest
from support import started

import satenv.tasks
from satenv.tasks import Layer, Raster, Task, Viewer, Wash, register, unregister
from satenv.tasks.weather.task import MseTask

pytest.importorskip("matplotlib")

PLACES = np.array([[1.0, 0.0, 0.0], [0.0, 0.6, 0.8]])
BUOYS = Layer("buoy", "o", "#FF00FF", size=3)


def depths(latitude_deg, longitude_deg):
    return [np.add.outer(latitude_deg, longitude_deg)]


class BareTask(Task):
    """The MSE task's state, with none of its drawing."""

    name = "bare"
    Keywords = MseTask.Keywords

    def __init__(self, setting, keywords):
        super().__init__(setting, keywords)
        self.inner = MseTask(setting, keywords)
        self.features, self.info = self.inner.features, self.inner.info

    def new_state(self, decision, neighbour):
        return self.inner.new_state(decision, neighbour)

    def draw_episode(self, state, decision):
        return self.inner.draw_episode(state, decision)


class BuoyViewer(Viewer):
    layers = (BUOYS,)
    rasters = (Raster("depth", "Blues", -300, 300),)

    def marks(self, state, decision):
        return [(PLACES, None)]

    def raster_values(self, state, latitude_deg, longitude_deg):
        return depths(latitude_deg, longitude_deg)

    def caption(self, state, info):
        return [*super().caption(state, info), "two buoys"]


class WithViewer(BareTask):
    viewer = BuoyViewer()


class DrawsItself(BareTask):
    def __init__(self, setting, keywords):
        super().__init__(setting, keywords)
        self.layers.append(BUOYS)
        self.washes = [Wash("depth", "Blues", -300, 300)]

    def marks(self, state, decision):
        return [(PLACES, None)]

    def washed(self, state, latitude_deg, longitude_deg):
        return depths(latitude_deg, longitude_deg)

    def caption(self, state, info):
        return [*super().caption(state, info), "two buoys"]


class Recaptioned(MseTask):
    name = "recaptioned"
    presets: ClassVar = {}

    def caption(self, state, info):
        return [*super().caption(state, info), "and more"]


def frame_of(task):
    register(task)
    try:
        env = started(objective=task.name, steps=1, render_mode="rgb_array")
        frame = env.render()
        assert (pickle.loads(pickle.dumps(env)).render() == frame).all()
        return frame
    finally:
        unregister(task)


def has_buoys(frame):
    return (frame == (255, 0, 255)).all(axis=2).any()


def test_a_task_that_draws_itself_gives_the_frame_of_a_viewer():
    frame = frame_of(DrawsItself)
    assert (frame == frame_of(WithViewer)).all()
    assert has_buoys(frame)
    assert not has_buoys(frame_of(BareTask))


def test_a_task_with_only_a_caption_keeps_the_marks_that_it_inherits():
    from satenv.rendering.world_map import MAP_TOP

    plain = started(steps=1, render_mode="rgb_array").render()
    frame = frame_of(Recaptioned)
    assert (frame[MAP_TOP:] == plain[MAP_TOP:]).all()
    assert (frame[:MAP_TOP] != plain[:MAP_TOP]).any()


def test_the_built_in_tasks_leave_their_drawing_to_viewers():
    assert [task for task in (Task, *satenv.tasks.TASKS.values()) if hasattr(task, "marks")] == []


def test_the_names_of_0_3_0_are_importable():
    names = """
        LOG_SCALE PRESETS SCORES TASKS CallableOracle ComingPasses Decision Edges Feature Geometry
        Groups Keywords Layer Objective Oracle Problem Row Scene Score SetFunction Setting State
        Task Wash as_mask follows_of joined logarithmic preset_of register unit unregister utility
        worst
    """
    assert set(names.split()) <= set(satenv.tasks.__all__) & set(vars(satenv.tasks))
    assert Wash is Raster
