"""List asv's benchmarks with their parameters. asv itself has no command for that."""

from asv_runner.discovery import disc_benchmarks


def main():
    for benchmark in sorted(disc_benchmarks("asv_benchmarks"), key=lambda one: one.name):
        print(benchmark.name)
        for name, values in zip(benchmark.param_names, benchmark.params, strict=True):
            print(f"    {name}: {', '.join(values)}")


if __name__ == "__main__":
    main()
