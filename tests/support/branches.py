"""A `renderer` that runs each test twice: as a computer without a GPU draws, and as one with a GPU does."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.renderer import Renderer


@pytest.fixture(scope="module")
def _gpu_renderer():
    gpu = Gpu.headless()
    gpu.is_software = False
    with closing(gpu), ThreadPoolExecutor(1) as copier:
        renderer = Renderer(gpu)
        renderer.source.ring.copier = copier
        yield renderer


@pytest.fixture
def gpu_renderer(_gpu_renderer):
    with _gpu_renderer.gpu.context:
        yield _gpu_renderer
        assert _gpu_renderer.gpu.context.error == "GL_NO_ERROR"


@pytest.fixture(params=["cpu", "gpu"])
def renderer(request, _renderer, _gpu_renderer):
    chosen = _renderer if request.param == "cpu" else _gpu_renderer
    with chosen.gpu.context:
        yield chosen
        assert chosen.gpu.context.error == "GL_NO_ERROR"
