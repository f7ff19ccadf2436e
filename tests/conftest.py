import pytest
from support import ROUTES


@pytest.fixture(params=ROUTES)
def route(request):
    """Each way to IPOPT that is installed."""
    return request.param
