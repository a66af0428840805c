import pytest

# These helpers assert too, and should show the values when they fail.
pytest.register_assert_rewrite("tests.input_cases", "tests.reference", "tests.support")
