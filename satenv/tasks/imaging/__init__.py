"""The imaging task: an order book of requests, to be imaged under clear skies."""

from satenv.tasks.imaging.looks import Episode, find_sightings
from satenv.tasks.imaging.order_book import OrderBook
from satenv.tasks.imaging.requests import Requests, given_windows, requests_of
from satenv.tasks.imaging.task import ImagingTask

__all__ = [
    "Episode",
    "ImagingTask",
    "OrderBook",
    "Requests",
    "find_sightings",
    "given_windows",
    "requests_of",
]
