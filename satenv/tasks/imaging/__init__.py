"""The imaging task: an order book of requests, to be imaged under clear skies."""
