import html
import io
import re

import soundfile

from tascore.review.application import make_application
from tascore.review.guard import Guard


class Client:
    """Flask's test client, with the token."""

    def __init__(self, catalog, user="Ann"):
        self.guard = Guard()
        self.application = make_application(catalog, self.guard, user)
        self.application.testing = True
        self.bare = self.application.test_client()

    def get(self, path, headers=None, **values):
        return self.bare.get(path, query_string=values | {"token": self.guard.token}, headers=headers)

    def page(self, path="/", **values):
        response = self.get(path, **values)
        assert response.status_code == 200, response.text
        return response.text

    def follow(self, page, pattern):
        """Ask for the address that the pattern's group finds in a page."""
        response = self.bare.get(html.unescape(re.search(pattern, page)[1]).partition("#")[0])
        assert response.status_code == 200, response.text
        return response

    def post(self, path, headers=None, **values):
        return self.bare.post(path, query_string={"token": self.guard.token}, data=values, headers=headers)

    def change(self, path, **values):
        response = self.post(path, **values)
        assert response.status_code == 200, response.text
        return response.json["change"]


def card_ids(page):
    return re.findall(r'<article id="([^"]+)"', page)


def samples_of(response):
    return soundfile.read(io.BytesIO(response.data))[0]
