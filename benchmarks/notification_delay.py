"""How far fitting the notification delay closes the gap between the two sources, on simulated waves.

Run it from the repository: python -m benchmarks.notification_delay
"""

import numpy as np

from tests.support.simulated_notifications import PEAK, disagreement, totals, wave

SEEDS = range(1000, 1100)  # none was used in choosing the method
SCENARIOS = [(0.25, 20_000, 200), (0.25, 20_000, 130), (0.25, 2_000, 200), (0, 20_000, 200), (0, 2_000, 200)]


def main() -> None:
    print(
        "late share, cases, days after the peak: gap when fitted over gap with 4 days; runs that kept 4 days"
    )
    for late_share, cases, days in SCENARIOS:
        gaps = []
        for seed in SEEDS:
            tested, _, died, notified = wave(seed, late_share, cases, days)
            gaps.append(
                [disagreement(*totals(tested, died, notified, days), setting) for setting in ("fit", 4)]
            )
        fitted, assumed = np.transpose(gaps)
        print(
            f"{late_share}, {cases}, {days - PEAK}: {fitted.sum() / assumed.sum():.2f}; {sum(fitted == assumed)}"
        )


if __name__ == "__main__":
    main()
