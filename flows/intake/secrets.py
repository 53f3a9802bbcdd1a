"""The value of a Prefect Secret. Prefect is imported only by a plan that names one."""


def secret(name: str) -> object:
    """None if there is no such block."""
    from flows.hosting.session import run_flow

    def load() -> object:
        from prefect.blocks.system import Secret

        try:
            return Secret.load(name, _sync=True).get()  # type: ignore[call-arg, union-attr]
        except ValueError:
            return None

    return run_flow(load)
