"""The lesson format, and the view that tells a lesson."""

import pytest

from spinscape_app.lessons import library
from spinscape_app.lessons.telling import tell
from spinscape_app.views.lessons import check_views


@pytest.mark.parametrize("key", library.course())
def test_every_step_of_the_course_can_be_told(key):
    lesson = library.course()[key]
    check_views(lesson)
    for step in lesson.steps:
        words = tell(lesson, step).words
        assert "{" not in words["text"] + words["question"] + words["explanation"]
        assert words["explanation"]
        assert not words["choices"] or words["answer"] is not None
