"""Which answers of a server, or of a proxy before it, are worth another try."""

import pytest
import requests
from mlflow.exceptions import MlflowException
from mlflow.utils.rest_utils import verify_rest_response

from mdrun.results.tracking.service import Outage, _as_outage


@pytest.mark.parametrize(
    ("status", "body", "passes"),
    [
        (502, b"Bad gateway", True),
        (408, b"Too slow", True),
        (413, b"Too large", False),
        (403, b"It failed with error code 503 != 200", False),
        (400, b'{"message": "failed with error code 503 != 200"}', False),
        (500, b'{"error_code": "INTERNAL_ERROR"}', False),
    ],
)
def test_the_status_decides_and_not_the_words(status, body, passes):
    def ask():
        response = requests.Response()
        response.status_code, response._content = status, body
        verify_rest_response(response, "/runs/create")

    with pytest.raises(MlflowException) as raised:
        ask()
    assert _as_outage(raised.value, "why") == (Outage("why", True) if passes else None)
