"""What the helpers that run a service as a real process have in common."""


class ServiceProcess:
    """A subclass starts `process` and gives its `log`, whose end is printed on leaving."""

    process = None

    def stop(self):
        self.process.terminate()
        return self.process.wait(20)

    def kill(self):
        self.process.kill()
        self.process.wait(20)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.kill()
            print(self.log[-3000:])
