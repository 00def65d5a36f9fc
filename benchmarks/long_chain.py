"""The command line, with each chain made to run far longer than it needs."""

from fitting import cli
from fitting.inference.sampling import sampler

if __name__ == "__main__":
    sampler.WARM_UP_MULTIPLE *= 100
    cli.main()
