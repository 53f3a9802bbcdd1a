"""The value of a Prefect Secret. Prefect is imported only by a plan that names one."""


def secret(name: str) -> object:
    """None if there is no such block."""
    from flows.hosting.prefect_internals import synchronously
    from flows.hosting.session import run_flow

    def load() -> object:
        from prefect.blocks.system import Secret

        try:
            return synchronously(Secret.load, name).get()
        except ValueError:
            return None

    return run_flow(load)
