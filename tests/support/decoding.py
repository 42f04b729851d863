"""Simulated items for the decoders, and leave-two-out decoding by literal refitting."""

from itertools import combinations

import numpy as np
from scipy.special import expit


def make_pink(rng, *shape):
    """1/f noise of unit variance along the last axis."""
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1])))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(spectrum.shape[-1]) + 1))[..., : shape[-1]]
    return noise / noise.std()


def simulate(rng, items=10, sensors=3, columns=2, lengths=(6, 24), last_lag=4, gain=0.0, evoked=0.0, lag=2):
    """Features that rise and fall with the sound, and 1/f responses.

    ``gain`` plants the features at ``lag``; ``evoked`` adds onset, sustained and offset responses of length alone.
    """
    frames = rng.integers(lengths[0], lengths[1] + 1, items)
    responses = make_pink(rng, items, sensors, lengths[1] + last_lag)
    mixing, edges = rng.standard_normal((sensors, columns)), rng.standard_normal((3, sensors, 1))
    time, features = np.arange(responses.shape[2]), []
    for response, count in zip(responses, frames, strict=True):
        taper = np.sin(np.pi * (np.arange(count) + 0.5) / count)[:, None]
        features.append(taper * (3 + make_pink(rng, columns, lengths[1])[:, :count].T))
        response[:, lag : lag + count] += gain * mixing @ features[-1].T
        courses = np.exp(-((time - 2) ** 2) / 4), (time >= 1) & (time <= count), np.exp(-((time - count - 1) ** 2) / 4)
        response += evoked * sum(edge * course for edge, course in zip(edges, courses, strict=True))
    return responses, features


def to_phonemes(features):
    return [np.where(item > 2.6, 1.0, -1.0) for item in features]


class Literal:
    """Builds and solves every training set afresh."""

    def __init__(self, responses, features, lags, options):
        self.responses, self.features, self.lags, self.options = responses, features, lags, options
        self.items, self.longest = range(len(features)), max(map(len, features))

    def arrange(self, responses, items):
        x, z = [], []
        for item in items:
            count, marks = len(self.features[item]), np.eye(self.longest)
            for frame in range(count):
                x.append(responses[item][:, frame + self.lags].ravel())
                z.append([1, *marks[frame], *marks[count - 1 - frame]] if self.options.remove_shared else [1])
        return np.array(x), np.array(z, dtype=float), np.concatenate([self.features[item] for item in items])

    @staticmethod
    def solve(z, x, y, penalty=0):
        both = np.hstack([z, x])
        penalties = [0] + [1e-3] * (z.shape[1] - 1) + [penalty * x.shape[1]] * x.shape[1]
        return np.linalg.solve(both.T @ both + np.diag(penalties), both.T @ y)

    def choose(self, responses, held):
        grid, pool = sorted(self.options.penalties, reverse=True), [item for item in self.items if item not in held]
        if len(grid) == 1:
            return grid * self.features[0].shape[1]
        if self.options.selection == "half":
            barred = {item % 4 for item in held}
            barred |= {(held[0] + 1) % 4} if len(barred) == 1 else set()
            pool = [item for item in pool if item % 4 not in barred]
        errors = 0
        for item in pool:
            x, z, y = self.arrange(responses, [other for other in pool if other != item])
            new_x, new_z, new_y = self.arrange(responses, [item])
            fitted = np.array([np.hstack([new_z, new_x]) @ self.solve(z, x, y, penalty) for penalty in grid])
            errors += ((fitted - new_y) ** 2).sum(axis=1)
        return [grid[index] for index in errors.argmin(axis=0)]

    def predict(self, held):
        """For each held item: its features and their prediction, less the baseline and scaled; and the scale."""
        train, responses = [item for item in self.items if item not in held], self.responses
        if self.options.scale_sensors:
            responses = responses / responses[train].std(axis=(0, 2))[:, None]
        x, z, y = self.arrange(responses, train)
        new_x, new_z, new_y = self.arrange(responses, held)
        mean, scale = y.mean(axis=0), y.std(axis=0) if self.options.standardise else np.ones(y.shape[1])
        scaled, chosen = (y - mean) / scale, self.choose(responses, held)
        baseline = new_z @ self.solve(z, x[:, :0], scaled)
        if self.options.classifier == "logistic":
            course = self.solve(z, x[:, :0], x)
            columns = [
                fit_sklearn(x - z @ course, new_x - new_z @ course, *one) for one in zip(y.T, chosen, strict=True)
            ]
            predicted = np.transpose(columns) / scale
        else:
            weights = np.transpose([self.solve(z, x, *one) for one in zip(scaled.T, chosen, strict=True)])
            predicted = np.hstack([new_z, new_x]) @ weights - baseline
        cut = [len(self.features[held[0]])]
        return np.split((new_y - mean) / scale - baseline, cut), np.split(predicted, cut), scale

    def accuracy(self):
        return np.mean([match(*self.predict(pair)[:2]) for pair in combinations(self.items, 2)])


def fit_sklearn(x, new_x, y, penalty):
    from sklearn.linear_model import LogisticRegression

    rate = np.mean(y > 0)
    model = LogisticRegression(solver="newton-cholesky", tol=1e-13)
    alpha = penalty * x.shape[1] * rate * (1 - rate)
    # scikit-learn 1.10 replaces C with its inverse.
    model.set_params(**({"alpha": alpha} if "alpha" in model.get_params() else {"C": 1 / alpha}))
    return 2 * (expit(model.fit(x, y).decision_function(new_x)) - rate)


def correlate(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def match(true, predicted):
    shorter = min(map(len, true))
    r = [[correlate(one[:shorter], other[:shorter]) for other in predicted] for one in true]
    return r[0][0] + r[1][1] > r[0][1] + r[1][0]
