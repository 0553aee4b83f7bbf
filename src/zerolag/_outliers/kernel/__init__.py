"""Finding the lost and misplaced samples of tracked points.

Only lengths and angles between differences are used, so units and axes do not matter. Every look
at a neighbour is limited in time, so a verdict is the same in any chunk that holds its `reach`.
"""
